// VkPipelineCache. Most code is compiled when a pipeline is first used, and reaches its cache only
// then.
#pragma once

#include <memory>

#include "icd/object.hpp"
#include "jit/cache/store.hpp"

namespace tandem::icd {

class PipelineCache : public Object {
 public:
  /// Pipelines refer to the store weakly, since the program may destroy the cache first.
  const std::shared_ptr<jit::Store>& store() const { return store_; }

 private:
  std::shared_ptr<jit::Store> store_ = std::make_shared<jit::Store>();
};

}  // namespace tandem::icd
