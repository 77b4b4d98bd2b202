// What has arrived on the process's TCP connections, which gRPC does not tell.

#ifndef LACUNA_SERVER_TRANSPORT_SOCKET_TRAFFIC_H_
#define LACUNA_SERVER_TRANSPORT_SOCKET_TRAFFIC_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>

namespace lacuna::server {

class SocketTraffic {
 public:
  struct Figures {
    std::uint64_t received_bytes = 0;
    std::chrono::microseconds round_trip{};
  };

  // Of the connection to a peer, as gRPC names it. Nothing unless it is open, and of TCP.
  std::optional<Figures> Of(const std::string& peer);

 private:
  void ListSockets();

  std::map<int, int> descriptors_;  // By the peer's port.
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_SOCKET_TRAFFIC_H_
