// Guesses a sparse solution of A x = y by approximate message passing (Donoho, Maleki and
// Montanari, 2009) with the garrote in place of the soft threshold.
//
// The garrote does not shrink large entries, so on an incoherent operator this settles in a few
// dozen iterations even at the edge of what l1 can recover. It may diverge on a coherent one, and
// what it finds need not minimise l1: it is only a guess, tried first on exact fits.

#ifndef LACUNA_CORE_RECOVER_L1_MESSAGE_PASSING_H_
#define LACUNA_CORE_RECOVER_L1_MESSAGE_PASSING_H_

#include <optional>

#include "core/recover/splitting/search.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// Returns nothing if the residual does not collapse. An interrupted run returns what it has.
std::optional<Buffer<double>> GuessByMessagePassing(const Search& search);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_MESSAGE_PASSING_H_
