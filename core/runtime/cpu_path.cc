#include "core/runtime/cpu_path.h"

#include <cstdio>
#include <cstdlib>

namespace lacuna {
namespace {

#ifdef __x86_64__
// Compiled for any x86-64, and run before every other initialiser, so that an older processor gets
// a message and not an illegal instruction.
[[gnu::constructor(101), gnu::target("arch=x86-64")]] void RequireProcessor() {
  __builtin_cpu_init();
#if defined(__AVX512F__)
  const bool supported = __builtin_cpu_supports("avx512f");
#elif defined(__AVX2__)
  const bool supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                         __builtin_cpu_supports("bmi2");
#elif defined(__AVX__)
  const bool supported = __builtin_cpu_supports("avx");
#elif defined(__SSE4_2__)
  const bool supported = __builtin_cpu_supports("sse4.2");
#else
  const bool supported = true;
#endif
  if (supported) return;
  std::fprintf(stderr,
               "This build of Lacuna needs a processor with %s. Build it on this machine, or "
               "package it with LACUNA_ARCH=x86-64.\n",
               CpuPath());
  std::_Exit(1);
}
#endif

}  // namespace

const char* CpuPath() {
#if defined(__AVX512F__)
  return "AVX-512";
#elif defined(__AVX2__)
  return "AVX2";
#elif defined(__AVX__)
  return "AVX";
#elif defined(__SSE4_2__)
  return "SSE4.2";
#elif defined(__SSE2__)
  return "SSE2";
#elif defined(__ARM_NEON)
  return "NEON";
#else
  return "scalar";
#endif
}

}  // namespace lacuna
