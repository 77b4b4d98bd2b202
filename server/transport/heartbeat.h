// gRPC 1.51's callback threads sleep for 100 ms whenever they have been idle for a second, and a
// call that comes then has to wait. A health check within the process keeps one of them awake.

#ifndef LACUNA_SERVER_TRANSPORT_HEARTBEAT_H_
#define LACUNA_SERVER_TRANSPORT_HEARTBEAT_H_

#include <thread>

namespace grpc {
class Server;
}  // namespace grpc

namespace lacuna::server {

// Destroy the thread before shutting the server down.
std::jthread StartHeartbeat(grpc::Server& server);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_HEARTBEAT_H_
