#include "base/report_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <map>
#include <memory>

#include "base/log.hpp"

namespace tandem {
namespace {

constexpr std::string_view page =
#include "base/report_page.inc"
    ;
constexpr std::string_view pageMark = "RECORDS";

/// Each file is a JSON array between a head and a tail.
struct Form {
  const char* name;
  std::string_view head;
  std::string_view tail;
};

constexpr std::array<Form, 3> forms{{
    {"findings.json", "{\"version\": 1, \"findings\": [", "\n]}\n"},
    {"trace.json", "{\"displayTimeUnit\": \"ms\", \"traceEvents\": [", "\n]}\n"},
    {"index.html", page.substr(0, page.find(pageMark)),
     page.substr(page.find(pageMark) + pageMark.size())},
}};

const Form& formOf(ReportFolder::File file) { return forms.at(static_cast<size_t>(file)); }

bool writeAt(const UniqueFd& file, uint64_t offset, std::string_view text) {
  return file.writeAt(offset, std::as_bytes(std::span{text}));
}

/// Keeps other processes out.
class FileLock {
 public:
  explicit FileLock(int descriptor) : descriptor_{descriptor} {
    while (flock(descriptor, LOCK_EX) != 0 && errno == EINTR) continue;
  }
  ~FileLock() { flock(descriptor_, LOCK_UN); }
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;

  uint64_t size() const { return static_cast<uint64_t>(lseek(descriptor_, 0, SEEK_END)); }

 private:
  int descriptor_;
};

std::string failure(const std::string& path, std::error_code cause) {
  return fmt::format("cannot write the report {}: {}", path, cause.message());
}

}  // namespace

Result<ReportFolder*> ReportFolder::open(const std::string& path, Earlier earlier) {
  static std::mutex mutex;
  static std::map<std::string, std::unique_ptr<ReportFolder>> folders;
  const std::lock_guard lock{mutex};
  std::unique_ptr<ReportFolder>& folder = folders[path];
  if (!folder) (folder = std::make_unique<ReportFolder>())->path_ = path;

  std::error_code cause;
  std::filesystem::create_directories(path, cause);
  if (cause) return Error{VK_ERROR_INITIALIZATION_FAILED, failure(path, cause)};
  for (const File file : {File::findings, File::trace, File::page})
    if (auto ready = folder->openFile(file, earlier); !ready) return ready.error();
  return folder.get();
}

Result<void> ReportFolder::openFile(File file, Earlier earlier) {
  UniqueFd& descriptor = descriptors_.at(static_cast<size_t>(file));
  if (descriptor) return {};
  const auto& [name, head, tail] = formOf(file);
  const std::string path = path_ + "/" + name;
  // A process that still has the old file goes on writing to that.
  if (earlier == Earlier::replace) unlink(path.c_str());
  UniqueFd opened = UniqueFd::open(path, O_RDWR | O_CREAT);
  if (opened) {
    const FileLock lock{opened.get()};
    if (lock.size() >= head.size() + tail.size() ||
        writeAt(opened, 0, fmt::format("{}{}", head, tail))) {
      descriptor = std::move(opened);
      return {};
    }
  }
  const std::error_code cause{errno, std::generic_category()};
  return Error{VK_ERROR_INITIALIZATION_FAILED, failure(path, cause)};
}

uint64_t ReportFolder::append(File file, std::string_view records) {
  const std::lock_guard guard{mutex_};
  const UniqueFd& descriptor = descriptors_.at(static_cast<size_t>(file));
  const auto& [name, head, tail] = formOf(file);
  const FileLock lock{descriptor.get()};
  const uint64_t end = lock.size() - tail.size();
  const std::string_view separator = end > head.size() ? ",\n" : "\n";
  if (writeAt(descriptor, end, fmt::format("{}{}{}", separator, records, tail)))
    return end + separator.size();
  complain(file);
  if (ftruncate(descriptor.get(), static_cast<off_t>(end + tail.size())) == 0)
    writeAt(descriptor, end, tail);
  return 0;
}

void ReportFolder::rewrite(File file, uint64_t start, std::string_view records) {
  const std::lock_guard guard{mutex_};
  if (start != 0 && !writeAt(descriptors_.at(static_cast<size_t>(file)), start, records))
    complain(file);
}

void ReportFolder::complain(File file) {
  const std::error_code cause{errno, std::generic_category()};
  if (!std::exchange(complained_, true)) logError(failure(path_ + "/" + formOf(file).name, cause));
}

Result<ReportFolder*> openReport(const Settings& settings) {
  if (settings.reportDirectory.empty()) return nullptr;
  return ReportFolder::open(settings.reportDirectory, settings.errorLog.empty()
                                                          ? ReportFolder::Earlier::replace
                                                          : ReportFolder::Earlier::keep);
}

}  // namespace tandem
