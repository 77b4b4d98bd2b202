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

// For kernels that do enough arithmetic on each load to gain from AVX-512.
#ifdef __AVX512F__
inline constexpr Index kWideVectorBytes = 64;
#else
inline constexpr Index kWideVectorBytes = kVectorBytes;
#endif

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_SIMD_H_
