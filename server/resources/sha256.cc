#include "server/resources/sha256.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <array>
#include <stdexcept>

#include "absl/strings/escaping.h"
#include "core/runtime/cancellation.h"

namespace lacuna::server {
namespace {

void Check(bool succeeded) {
  if (!succeeded) throw std::runtime_error("OpenSSL could not compute a SHA-256");
}

}  // namespace

Sha256::Sha256() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  // Looking the algorithm up costs more than hashing a small request.
  static const EVP_MD* const algorithm = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  Check(context_ && EVP_DigestInit_ex(context_.get(), algorithm, nullptr) == 1);
}

void Sha256::Add(std::string_view bytes) {
  constexpr std::size_t kBlock = 1 << 22;
  for (std::size_t first = 0; first < bytes.size(); first += kBlock) {
    Cancellation::Check();
    const std::string_view block = bytes.substr(first, kBlock);
    Check(EVP_DigestUpdate(context_.get(), block.data(), block.size()) == 1);
  }
}

std::string Sha256::Finish() {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  Check(EVP_DigestFinal_ex(context_.get(), digest.data(), nullptr) == 1);
  return absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), digest.size()});
}

}  // namespace lacuna::server
