#include "server/transport/socket_traffic.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <filesystem>
#include <system_error>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"

namespace lacuna::server {
namespace {

// 0 unless it is a connected internet socket.
int PeerPort(int descriptor) {
  sockaddr_in6 address{};  // The port lies in the same place in both versions.
  socklen_t size = sizeof(address);
  if (getpeername(descriptor, reinterpret_cast<sockaddr*>(&address), &size) != 0) return 0;
  return address.sin6_family == AF_INET || address.sin6_family == AF_INET6
             ? ntohs(address.sin6_port)
             : 0;
}

}  // namespace

void SocketTraffic::ListSockets() {
  descriptors_.clear();
  std::error_code failed;
  for (std::filesystem::directory_iterator file("/proc/self/fd", failed), end;
       !failed && file != end; file.increment(failed)) {
    int descriptor = 0;
    if (absl::SimpleAtoi(file->path().filename().string(), &descriptor))
      descriptors_[PeerPort(descriptor)] = descriptor;
  }
}

std::optional<SocketTraffic::Figures> SocketTraffic::Of(const std::string& peer) {
  int port = 0;
  if (!absl::StartsWith(peer, "ipv") || !absl::SimpleAtoi(peer.substr(peer.rfind(':') + 1), &port))
    return std::nullopt;
  if (!descriptors_.contains(port) || PeerPort(descriptors_[port]) != port) ListSockets();
  tcp_info info{};
  socklen_t size = sizeof(info);
  if (!descriptors_.contains(port) ||
      getsockopt(descriptors_[port], IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
    return std::nullopt;
  return Figures{info.tcpi_bytes_received, std::chrono::microseconds(info.tcpi_min_rtt)};
}

}  // namespace lacuna::server
