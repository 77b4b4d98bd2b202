#include "core/runtime/cancellation.h"

#include <utility>

namespace lacuna {
namespace {

thread_local Cancellation* governing = nullptr;

}  // namespace

Cancellation::Adoption::Adoption(Cancellation* other) : former_(std::exchange(governing, other)) {}

Cancellation::Adoption::~Adoption() { governing = former_; }

Cancellation::Cancellation(std::stop_token stop, absl::Duration limit)
    : stop_(std::move(stop)), limit_(limit) {}

void Cancellation::Check() {
  const Cancellation* const own = governing;
  if (own != nullptr && (own->stop_.stop_requested() || own->elapsed() > own->limit_))
    throw Cancelled();
}

Cancellation* Cancellation::current() { return governing; }

}  // namespace lacuna
