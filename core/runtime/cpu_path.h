// Says which instructions the engine uses.

#ifndef LACUNA_CORE_RUNTIME_CPU_PATH_H_
#define LACUNA_CORE_RUNTIME_CPU_PATH_H_

namespace lacuna {

// The widest vector instructions that the engine was compiled for, such as "AVX2".
const char* CpuPath();

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_CPU_PATH_H_
