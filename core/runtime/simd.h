// The width of the vector registers that the engine is compiled for.

#ifndef LACUNA_CORE_RUNTIME_SIMD_H_
#define LACUNA_CORE_RUNTIME_SIMD_H_

#include "core/runtime/space.h"

namespace lacuna {

#ifdef __AVX__
inline constexpr Index kVectorBytes = 32;
#else
inline constexpr Index kVectorBytes = 16;
#endif

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_SIMD_H_
