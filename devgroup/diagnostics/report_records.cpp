#include "devgroup/diagnostics/report_records.hpp"

#include <unistd.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/bits.hpp"
#include "base/png.hpp"
#include "base/texel.hpp"

namespace tandem::group {
namespace {

using Json = nlohmann::ordered_json;

/// Larger pictures are thinned out, which keeps the page small.
constexpr uint32_t longestSide = 640;

std::string textOf(const Json& json) {
  std::string text;
  for (const char letter : json.dump(-1, ' ', false, Json::error_handler_t::replace))
    text += letter == '<' ? std::string_view{"\\u003c"} : std::string_view{&letter, 1};
  return text;
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (size_t start = 0; start < bytes.size(); start += 3) {
    std::array<char, 3> group{};
    const size_t count = bytes.copy(group.data(), group.size(), start);
    const uint32_t bits = uint8_t(group[0]) << 16 | uint8_t(group[1]) << 8 | uint8_t(group[2]);
    for (size_t digit = 0; digit < 4; ++digit)
      text += digit <= count ? digits[bits >> (18 - 6 * digit) & 63] : '=';
  }
  return text;
}

/// Opaque, with depth and stencil in grey. Values are shown as they are stored.
uint32_t pixelOf(FormatInfo format, const std::byte* texel) {
  if (format.numeric == Numeric::srgb) format.numeric = Numeric::unorm;
  TexelWords words{};
  std::memcpy(words.data(), texel, format.bytes);
  const VkClearColorValue color = unpackTexel(format, words);
  uint32_t pixel = 0xff;
  for (size_t channel = 0; channel < 3; ++channel) {
    const size_t source = format.aspects == VK_IMAGE_ASPECT_COLOR_BIT ? channel : 0;
    const float level = std::min(1.0F, std::max(0.0F, color.float32[source]));
    pixel = pixel << 8 | (format.isInteger() ? color.uint32[source] & 0xff
                                             : static_cast<uint32_t>(std::lround(level * 255)));
  }
  return pixel;
}

Json picturesOf(std::span<const ReportImage> images) {
  Json pictures = Json::array();
  for (const auto& [caption, surface] : images) {
    const FormatInfo& format = formatInfo(surface.format);
    if (format.isCompressed()) continue;
    const uint32_t step = divideRoundingUp(std::max(surface.width, surface.height), longestSide);
    std::vector<uint32_t> pixels;
    for (uint32_t y = 0; y < surface.height; y += step)
      for (uint32_t x = 0; x < surface.width; x += step)
        pixels.push_back(pixelOf(format, surface.texel(x, y)));
    std::string png;
    const auto keep = [&png](std::string_view bytes) { return !png.append(bytes).empty(); };
    if (!encodePng(pixels.data(),
                   {divideRoundingUp(surface.width, step), divideRoundingUp(surface.height, step)},
                   keep))
      continue;
    pictures.push_back({{"caption", caption},
                        {"width", surface.width},
                        {"height", surface.height},
                        {"png", base64(png)}});
  }
  return pictures;
}

}  // namespace

std::string jsonString(const std::string& text) { return textOf(text); }

void recordFinding(const ReporterOptions& options, const Message& message,
                   const Evidence& evidence) {
  ReportFolder& folder = *options.folder;
  Json finding{{"kind", kindOf(message.id)},
               {"severity", message.severity == Severity::error ? "error" : "warning"},
               {"message", message.text},
               {"id", message.id},
               {"process", getpid()},
               {"object", {{"type", message.subject->kind}, {"name", message.subject->name}}},
               {"devices", Json::array()},
               {"commands", evidence.commands}};
  Json& physical = finding["physicalDevices"] = Json::array();
  for (const DeviceIndex device : evidence.devices) {
    finding["devices"].push_back(number(device));
    if (number(device) < options.physicalDevices.size())
      physical.push_back(options.physicalDevices[number(device)]);
  }
  if (evidence.foreignDevice) physical.push_back(*evidence.foreignDevice);
  if (evidence.bytes) {
    const auto [first, end] = *evidence.bytes;
    finding["bytes"] = {{"offset", first}, {"size", end - first}};
  }
  if (evidence.texels) {
    const auto [offset, extent] = evidence.texels->rectangle;
    finding["texels"] = {{"x", offset.x},
                         {"y", offset.y},
                         {"width", extent.width},
                         {"height", extent.height},
                         {"level", evidence.texels->level},
                         {"layer", evidence.texels->layer}};
  }
  folder.append(ReportFolder::File::findings, textOf(finding));
  folder.append(ReportFolder::File::page,
                textOf({{"finding", finding}, {"pictures", picturesOf(evidence.images)}}));
}

void recordFrame(ReportFolder& folder, const std::string& title,
                 std::span<const ReportImage> images) {
  folder.append(ReportFolder::File::page,
                textOf({{"frame", title}, {"pictures", picturesOf(images)}}));
}

}  // namespace tandem::group
