#include "tests/api/group/group.hpp"

#include <algorithm>

namespace tandem::test {
namespace {

ContextOptions contextOptions(uint32_t devices, const GroupOptions& options, GroupFeatures& all) {
  ContextOptions result{.devices = devices, .validate = options.validate};
  const auto enable = [&](const char* extension, auto& features, VkStructureType type) -> auto& {
    result.deviceExtensions.push_back(extension);
    features = {.sType = type, .pNext = result.features};
    result.features = &features;
    return features;
  };
  result.deviceExtensions = {"VK_KHR_create_renderpass2", "VK_KHR_depth_stencil_resolve",
                             "VK_KHR_draw_indirect_count"};
  enable("VK_KHR_buffer_device_address", all.addresses,
         VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES)
      .bufferDeviceAddress = VK_TRUE;
  all.addresses.bufferDeviceAddressMultiDevice = options.multiDeviceAddresses ? VK_TRUE : VK_FALSE;
  enable("VK_EXT_conditional_rendering", all.conditions,
         VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT)
      .conditionalRendering = VK_TRUE;
  enable("VK_KHR_dynamic_rendering", all.rendering,
         VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES)
      .dynamicRendering = VK_TRUE;
  enable("VK_KHR_synchronization2", all.synchronization,
         VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SYNCHRONIZATION_2_FEATURES)
      .synchronization2 = VK_TRUE;
  enable("VK_KHR_timeline_semaphore", all.timelines,
         VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES)
      .timelineSemaphore = VK_TRUE;
  if (options.perViewAreas) {
    enable("VK_QCOM_multiview_per_view_render_areas", all.viewAreas,
           VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PER_VIEW_RENDER_AREAS_FEATURES_QCOM)
        .multiviewPerViewRenderAreas = VK_TRUE;
    // Packaged validation layers can be older than this extension.
    result.validate = false;
  }
  if (options.perViewViewports) {
    enable("VK_QCOM_multiview_per_view_viewports", all.viewports,
           VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PER_VIEW_VIEWPORTS_FEATURES_QCOM)
        .multiviewPerViewViewports = VK_TRUE;
  }
  return options.adjust != nullptr ? options.adjust(result) : result;
}

std::vector<VkSemaphoreSubmitInfo> submitInfos(const std::vector<Point>& points) {
  std::vector<VkSemaphoreSubmitInfo> infos;
  for (const Point& point : points) {
    infos.push_back({.sType = VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO,
                     .semaphore = point.semaphore,
                     .value = point.value,
                     .stageMask = point.stages,
                     .deviceIndex = point.device});
  }
  return infos;
}

}  // namespace

Group::Group(uint32_t devices, const GroupOptions& options)
    : Context{contextOptions(devices, options, *this)} {}

Words Group::byMask(uint32_t mask, uint32_t inside, uint32_t outside) const {
  return each([&](uint32_t device) { return ((mask >> device) & 1U) != 0 ? inside : outside; });
}

Buffer Group::localBuffer(uint32_t words, VkBufferUsageFlags extraUsage) {
  return upload(*this, Words(words), {.memory = {.deviceLocal = true}, .extraUsage = extraUsage});
}

void Group::scatter(const Buffer& buffer, const Words& words) {
  for (uint32_t index = 0; index < words.size(); ++index)
    run([&](VkCommandBuffer commands) { fill(commands, buffer, words[index]); }, 1U << index);
}

Words Group::gather(const Buffer& buffer, uint32_t word) {
  return each([&](uint32_t device) { return readBuffer(*this, buffer, device).at(word); });
}

VkSemaphore Group::makeSemaphore(VkSemaphoreType type) {
  const VkSemaphoreTypeCreateInfo kind{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                       .semaphoreType = type};
  return create(vkCreateSemaphore, vkDestroySemaphore,
                {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, .pNext = &kind});
}

VkEvent Group::makeEvent() {
  return create(vkCreateEvent, vkDestroyEvent, {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
}

VkQueryPool Group::makeQueryPool(VkQueryType type, uint32_t count) {
  VkQueryPool pool = create(
      vkCreateQueryPool, vkDestroyQueryPool,
      {.sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, .queryType = type, .queryCount = count});
  run([&](VkCommandBuffer commands) { vkCmdResetQueryPool(commands, pool, 0, count); });
  return pool;
}

void Group::start(const Work& work) {
  const auto waits = submitInfos(work.waits);
  const auto signals = submitInfos(work.signals);
  const VkCommandBufferSubmitInfo commands{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO,
                                           .commandBuffer = work.commands,
                                           .deviceMask = work.deviceMask};
  const VkSubmitInfo2 info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                           .waitSemaphoreInfoCount = countOf(waits),
                           .pWaitSemaphoreInfos = waits.data(),
                           .commandBufferInfoCount = work.commands != VK_NULL_HANDLE ? 1U : 0U,
                           .pCommandBufferInfos = &commands,
                           .signalSemaphoreInfoCount = countOf(signals),
                           .pSignalSemaphoreInfos = signals.data()};
  require(function<PFN_vkQueueSubmit2>("vkQueueSubmit2KHR")(
      work.queue != VK_NULL_HANDLE ? work.queue : queue(), 1, &info, work.fence));
}

void Group::signal(VkSemaphore timeline, uint64_t value) {
  const VkSemaphoreSignalInfo info{
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, .semaphore = timeline, .value = value};
  require(function<PFN_vkSignalSemaphore>("vkSignalSemaphoreKHR")(device(), &info));
}

bool Group::await(VkSemaphore timeline, uint64_t value) {
  constexpr uint64_t oneMinute = 60'000'000'000;
  const VkSemaphoreWaitInfo info{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
                                 .semaphoreCount = 1,
                                 .pSemaphores = &timeline,
                                 .pValues = &value};
  return function<PFN_vkWaitSemaphores>("vkWaitSemaphoresKHR")(device(), &info, oneMinute) ==
         VK_SUCCESS;
}

uint64_t Group::valueOf(VkSemaphore timeline) {
  uint64_t value = 0;
  require(function<PFN_vkGetSemaphoreCounterValue>("vkGetSemaphoreCounterValueKHR")(
      device(), timeline, &value));
  return value;
}

void Group::finish() { require(vkDeviceWaitIdle(device())); }

void Group::beginRendering(VkCommandBuffer commands, const VkRenderingInfo& info) {
  function<PFN_vkCmdBeginRendering>("vkCmdBeginRenderingKHR")(commands, &info);
}

void Group::endRendering(VkCommandBuffer commands) {
  function<PFN_vkCmdEndRendering>("vkCmdEndRenderingKHR")(commands);
}

Ids Group::takeIds() {
  Ids ids;
  for (const Message& message : takeMessages()) {
    const bool numbered = message.id.starts_with("VUID-");
    ids.push_back(numbered ? message.id.substr(message.id.rfind('-') + 1) : message.id);
  }
  std::ranges::sort(ids);
  return ids;
}

void fill(VkCommandBuffer commands, const Buffer& buffer, uint32_t value, uint32_t word) {
  vkCmdFillBuffer(commands, buffer.handle, word * sizeof value, sizeof value, value);
}

void copyWord(VkCommandBuffer commands, const Buffer& from, const Buffer& to, uint32_t toWord) {
  const VkBufferCopy region{0, toWord * sizeof(uint32_t), sizeof(uint32_t)};
  vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &region);
}

VkDeviceGroupRenderPassBeginInfo onDevices(uint32_t mask, const std::vector<VkRect2D>& areas) {
  return {.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_RENDER_PASS_BEGIN_INFO,
          .deviceMask = mask,
          .deviceRenderAreaCount = countOf(areas),
          .pDeviceRenderAreas = areas.data()};
}

VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM inViews(const std::vector<VkRect2D>& areas) {
  return {.sType = VK_STRUCTURE_TYPE_MULTIVIEW_PER_VIEW_RENDER_AREAS_RENDER_PASS_BEGIN_INFO_QCOM,
          .perViewRenderAreaCount = countOf(areas),
          .pPerViewRenderAreas = areas.data()};
}

}  // namespace tandem::test
