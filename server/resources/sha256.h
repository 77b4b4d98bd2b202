// The digest that names uploads and cached models.

#ifndef LACUNA_SERVER_RESOURCES_SHA256_H_
#define LACUNA_SERVER_RESOURCES_SHA256_H_

#include <memory>
#include <string>
#include <string_view>

struct evp_md_ctx_st;  // NOLINT(readability-identifier-naming): OpenSSL's.

namespace lacuna::server {

class Sha256 {
 public:
  Sha256();

  void Add(std::string_view bytes);

  // In lower-case hexadecimal. Call it once.
  std::string Finish();

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_SHA256_H_
