// A server on a free loopback port, and problems with known answers.

#ifndef LACUNA_TESTS_SERVER_LOOPBACK_H_
#define LACUNA_TESTS_SERVER_LOOPBACK_H_

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "lacuna/client.h"
#include "server/server.h"

namespace lacuna {

struct Loopback {
  explicit Loopback(server::ServerOptions options = {}) {
    options.listen = "127.0.0.1:0";
    server = server::Server::Start(options).value();
  }

  std::string address() const { return "127.0.0.1:" + std::to_string(server->port()); }
  client::Client Connect() const {
    return client::Client::Connect({.addresses = {address()}, .retry_for = {}}).value();
  }

  std::unique_ptr<server::Server> server;
};

// Every entry is sampled, so the signal is the measurements.
inline v1::Operator SampleAll(std::int64_t size) {
  v1::Operator sensing;
  sensing.add_shape(size);
  sensing.mutable_transform()->set_kind(v1::TRANSFORM_KIND_SAMPLE);
  sensing.mutable_transform()->mutable_seeded()->set_count(size);
  return sensing;
}

inline std::vector<double> Wave(std::int64_t size) {
  std::vector<double> values(size);
  for (std::int64_t i = 0; i < size; ++i) values[i] = std::cos(static_cast<double>(i * i));
  return values;
}

inline v1::RecoverRequest CopyProblem(std::int64_t size) {
  v1::RecoverRequest request;
  *request.mutable_sensing() = SampleAll(size);
  *request.mutable_measurements() = client::MakeArray(Wave(size));
  return request;
}

// Not sparse, and with a tolerance out of reach: it runs until it is stopped.
inline v1::RecoverRequest LongProblem() {
  v1::RecoverRequest request = CopyProblem(1 << 15);
  request.mutable_sensing()->set_shape(0, 1 << 17);
  request.mutable_sensing()->mutable_transform()->set_kind(v1::TRANSFORM_KIND_DCT);
  request.mutable_options()->set_tolerance(1e-15);
  return request;
}

}  // namespace lacuna

#endif  // LACUNA_TESTS_SERVER_LOOPBACK_H_
