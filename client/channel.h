// Opens a gRPC channel to one address.

#ifndef LACUNA_CLIENT_CHANNEL_H_
#define LACUNA_CLIENT_CHANNEL_H_

#include <memory>
#include <string>

#include "lacuna/client.h"

namespace lacuna::client {

// With the options' TLS, and with their token on every call.
std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address,
                                           const ClientOptions& options);

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_CHANNEL_H_
