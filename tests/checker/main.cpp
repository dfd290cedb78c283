// Small programs with one bug each. Run one as `tandem run --check -- bugs NAME`, with
// `fixed` after that for its twin, or `killed` to end in a crash. Without a name it lists them.
// The id of each message that the program receives goes to stdout.
#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <string_view>

#include "tests/checker/lab.hpp"

using namespace tandem::test;
using namespace tandem::test::bugs;

int main(int count, char** arguments) try {
  std::vector<Bug> all;
  for (const auto list :
       {transferBugs, orderBugs, accessBugs, presentBugs, submissionBugs, acquireBugs, barrierBugs,
        hostBugs, layoutBugs, ownershipBugs, passBugs, queueBugs, readbackBugs, sharingBugs,
        undefinedBugs, shaderBugs, thoroughBugs})
    std::ranges::copy(list(), std::back_inserter(all));
  if (count == 1) {
    for (const Bug& bug : all)
      fmt::print("{}\t{}\t{}\t{}\t{}\n", bug.name, bug.kind, bug.object, bug.flags,
                 bug.warning ? "warning" : "error");
    return 0;
  }

  const auto bug = std::ranges::find(all, std::string_view{arguments[1]}, &Bug::name);
  if (bug == all.end()) throw std::runtime_error{fmt::format("there is no bug {}", arguments[1])};
  Lab lab{bug->options};
  const std::string_view variant = count > 2 ? arguments[2] : "";
  {
    // Some findings come only when memory is freed.
    const Context::Scope scope{lab};
    bug->run(lab, variant == "fixed");
    lab.finish();
    if (variant == "killed") std::raise(SIGKILL);
  }
  for (const Message& message : lab.takeMessages()) fmt::print("{}\n", message.id);
} catch (const std::exception& error) {
  fmt::print(stderr, "bugs: {}\n", error.what());
  return 1;
}
