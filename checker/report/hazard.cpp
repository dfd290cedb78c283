#include "checker/report/hazard.hpp"

namespace tandem::check {

bool readsMemory(AccessKind kind) {
  return kind == AccessKind::read || kind == AccessKind::copyFrom || kind == AccessKind::load ||
         kind == AccessKind::fragmentRead || isPresent(kind);
}

bool writesMemory(AccessKind kind) { return !readsMemory(kind); }

Hazard Hazard::racing(const AccessRecord& earlier, bool writes, Lack lacking) const {
  Hazard hazard = as(Kind::race);
  hazard.other = earlier.thread->device;
  hazard.otherSite = earlier.site;
  hazard.otherThread = earlier.thread;
  hazard.otherAccess = earlier.access;
  hazard.otherWrites = writes;
  hazard.lack = lacking;
  return hazard;
}

Hazard Hazard::finding(Kind newKind, const Contents& contents) const {
  Hazard hazard = as(newKind);
  hazard.state = contents.state;
  hazard.copySource = contents.source;
  if (contents.state == Contents::State::unwritten) return hazard;
  hazard.other = contents.device;
  hazard.otherSite = contents.site;
  return hazard;
}

Hazard Hazard::trespassing(const Ownership& ownership) const {
  Hazard hazard = as(ownership.released ? Kind::unacquired : Kind::unreleased);
  hazard.otherThread = ownership.owner;
  return hazard;
}

}  // namespace tandem::check
