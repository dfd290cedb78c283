#include "tests/programs/reference.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <stdexcept>

#include "tests/support/catch.hpp"
#include "tests/support/compare.hpp"

namespace tandem::test {
namespace {

std::string lavapipeManifest() {
  for (const auto& entry : std::filesystem::directory_iterator{"/usr/share/vulkan/icd.d"}) {
    const std::string name = entry.path().filename();
    if (name.starts_with("lvp_icd") && !contains(name, "i686")) return entry.path();
  }
  throw std::runtime_error{"lavapipe is not installed"};
}

template <class Reply>
std::unique_ptr<Reply, void (*)(void*)> owned(Reply* reply) {
  if (reply == nullptr) throw std::runtime_error{"the X server gave no answer"};
  return {reply, std::free};
}

xcb_atom_t atomNamed(xcb_connection_t* connection, const std::string& name) {
  const auto request = xcb_intern_atom(connection, 0, name.size(), name.data());
  return owned(xcb_intern_atom_reply(connection, request, nullptr))->atom;
}

int largestDifference(uint32_t one, uint32_t other) {
  int largest = 0;
  for (const uint32_t shift : {0, 8, 16}) {
    largest = std::max(largest, std::abs(int{uint8_t(one >> shift)} - uint8_t(other >> shift)));
  }
  return largest;
}

}  // namespace

Variables onLavapipe(Variables variables) {
  for (const char* name : {"VK_ICD_FILENAMES", "VK_DRIVER_FILES"}) {
    variables.emplace_back(name, lavapipeManifest());
  }
  return variables;
}

Screen::Screen(const VkRect2D& area)
    : area_{area},
      connection_{connectTo(server_)},
      beneath_{connection_.get(),
               {area.offset.x + area.extent.width, area.offset.y + area.extent.height}} {}

std::string Screen::run(const Command& command, Variables variables) const {
  variables.emplace_back("DISPLAY", server_.display());
  return runCleanly(command, variables);
}

void Screen::runUntilShown(const Command& command, Variables variables) const {
  variables.emplace_back("DISPLAY", server_.display());
  runCleanly(command, variables, [this](Process& process) {
    process.await([this] {
      return std::ranges::any_of(read(), [](uint32_t pixel) { return pixel != opaqueBlack; });
    });
    closeTopWindow();
  });
}

Pixels Screen::read() const {
  const Pixels screen = beneath_.readScreen();
  const size_t width = area_.offset.x + area_.extent.width;
  Pixels frame;
  for (size_t y = area_.offset.y; y < screen.size() / width; ++y) {
    const uint32_t* row = &screen[y * width];
    frame.insert(frame.end(), row + area_.offset.x, row + width);
  }
  return frame;
}

/// Sends what a window manager sends when the close button is pressed.
void Screen::closeTopWindow() const {
  xcb_connection_t* connection = connection_.get();
  const xcb_window_t root = xcb_setup_roots_iterator(xcb_get_setup(connection)).data->root;
  const auto tree =
      owned(xcb_query_tree_reply(connection, xcb_query_tree(connection, root), nullptr));
  const xcb_client_message_event_t message{
      .response_type = XCB_CLIENT_MESSAGE,
      .format = 32,
      .window = xcb_query_tree_children(tree.get())[tree->children_len - 1],
      .type = atomNamed(connection, "WM_PROTOCOLS"),
      .data = {.data32 = {atomNamed(connection, "WM_DELETE_WINDOW")}}};
  xcb_send_event(connection, 0, message.window, XCB_EVENT_MASK_NO_EVENT,
                 reinterpret_cast<const char*>(&message));
  xcb_flush(connection);
}

double outlyingShare(const Pixels& ours, const Pixels& reference, const Likeness& allowed) {
  REQUIRE(ours.size() == reference.size());
  double outliers = 0;
  for (size_t index = 0; index < ours.size(); ++index) {
    if (largestDifference(ours[index], reference[index]) > allowed.difference) ++outliers;
  }
  return outliers / static_cast<double>(reference.size());
}

void checkAlike(const Pixels& ours, const Pixels& reference, const Likeness& allowed) {
  CHECK(outlyingShare(ours, reference, allowed) <= allowed.outliers);
  const auto size = static_cast<double>(reference.size());
  const auto background = static_cast<double>(std::ranges::count(reference, reference.at(0)));
  CHECK(background / size < 0.97);
}

}  // namespace tandem::test
