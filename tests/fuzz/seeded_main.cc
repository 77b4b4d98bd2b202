// Runs a fuzz target on random inputs. It takes libFuzzer's -runs=N and -seed=N.

#include <cstddef>
#include <cstdint>
#include <random>
#include <string>
#include <vector>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

int main(int argc, char** argv) {
  int runs = 1000;
  std::seed_seq::result_type seed = 1;
  for (const std::string& flag : std::vector<std::string>(argv + 1, argv + argc)) {
    if (flag.starts_with("-runs=")) runs = std::stoi(flag.substr(6));
    if (flag.starts_with("-seed=")) seed = std::stoi(flag.substr(6));
  }
  std::mt19937 random(seed);
  for (int run = 0; run < runs; ++run) {
    std::vector<std::uint8_t> input(random() % (4U << (run % 4)) + 2);
    for (std::uint8_t& byte : input) byte = random();
    LLVMFuzzerTestOneInput(input.data(), input.size());
  }
  return 0;
}
