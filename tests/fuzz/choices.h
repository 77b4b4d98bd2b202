// Reads a fuzzer's input as a sequence of decisions.

#ifndef LACUNA_TESTS_FUZZ_CHOICES_H_
#define LACUNA_TESTS_FUZZ_CHOICES_H_

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <span>
#include <string>

namespace lacuna {

// Once the input is spent, every byte is 0.
class Choices {
 public:
  explicit Choices(std::span<const std::uint8_t> input) : rest_(input) {}

  bool spent() const { return rest_.empty(); }

  std::uint8_t Byte() {
    if (spent()) return 0;
    const std::uint8_t byte = rest_.front();
    rest_ = rest_.subspan(1);
    return byte;
  }

  int Below(std::size_t count) {
    std::size_t number = Byte();
    if (count > 256) number = number * 256 + Byte();
    return static_cast<int>(number % count);
  }

  template <typename List>
  const auto& From(const List& list) {
    return list[Below(std::size(list))];
  }

  std::string Bytes(std::size_t count) {
    std::string bytes(count, 0);
    for (char& byte : bytes) byte = static_cast<char>(Byte());
    return bytes;
  }

 private:
  std::span<const std::uint8_t> rest_;
};

}  // namespace lacuna

#endif  // LACUNA_TESTS_FUZZ_CHOICES_H_
