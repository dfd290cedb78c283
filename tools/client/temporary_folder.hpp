// A new folder among the system's temporary files, which is removed with all that it holds.
#pragma once

#include <string>
#include <vector>

namespace tandem::client {

class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  const std::string& path() const { return path_; }
  /// The whole paths of the folder's entries, sorted.
  std::vector<std::string> files() const;

 private:
  std::string path_;
};

}  // namespace tandem::client
