// The C++ client of a Lacuna server.
//
// Requests and answers are the API's own messages. Put arrays of any size in them as raw `data`
// (see lacuna/array.h): the client uploads them, or sends them in pieces, and hands answers back
// whole. Requests are taken by value, so move the large ones.

#ifndef LACUNA_CLIENT_INCLUDE_LACUNA_CLIENT_H_
#define LACUNA_CLIENT_INCLUDE_LACUNA_CLIENT_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "lacuna/array.h"
#include "lacuna/v1/certify.pb.h"
#include "lacuna/v1/embed.pb.h"
#include "lacuna/v1/info.pb.h"
#include "lacuna/v1/measure.pb.h"
#include "lacuna/v1/pattern.pb.h"
#include "lacuna/v1/plan.pb.h"
#include "lacuna/v1/recover.pb.h"
#include "lacuna/v1/simulate.pb.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace lacuna::client {

class Connection;

// Certificates and keys are PEM text.
struct TlsOptions {
  std::string authorities = {};  // Whom to trust. If empty, the system's authorities.
  std::string certificate = {};  // With its key, for a server that asks for one.
  std::string private_key = {};
  std::string server_name =
      {};  // To expect in the server's certificate, if not the address's host.
};

struct ClientOptions {
  // Each replica's HOST:PORT. Calls take turns among them, and a batch is spread over them all.
  // List a load balancer once for each stream that a batch should open through it.
  std::vector<std::string> addresses = {};
  std::optional<TlsOptions> tls = std::nullopt;
  std::string token = {};  // Sent as a bearer token, if not empty.
  // How long to go on trying, with growing pauses, once every replica has been UNAVAILABLE.
  absl::Duration retry_for = absl::Seconds(3);
};

struct CallOptions {
  // A stop, requested from any thread, ends the call and the server's work with CANCELLED.
  std::stop_token stop = {};
  // Likewise with DEADLINE_EXCEEDED. To get the best answer so far, set the request's time limit.
  absl::Time deadline = absl::InfiniteFuture();
  // Printable ASCII that the server logs with the call. The message of a failure ends with it too.
  std::string request_id = {};
};

struct ProgressOptions {
  // Called on the calling thread while the server solves.
  std::function<void(const v1::Progress&)> observer = {};
  absl::Duration interval = absl::Milliseconds(50);  // The least time between calls.
  bool previews = false;                             // Adds the current signal to each.
  // If the request sets `certify`, this takes the answer before it is certified, on the calling
  // thread. It stays valid if the call is then stopped.
  std::function<void(const v1::RecoverResponse&)> uncertified = {};
  // If the fit sets `lambdas`, this takes the answer for each penalty but the last, once and in
  // order, on the calling thread. The call returns the last.
  std::function<void(const v1::RecoverResponse&)> earlier_answer = {};
};

// An array that a server holds, for use in many requests. While a copy of this object lives, the
// client that stored it uploads it again whenever the server turns out to have lost it.
struct StoredArray {
  v1::Array reference;  // Copy this into requests.
  std::shared_ptr<const std::string> bytes;
};

// Gives the next input of a batch, or nothing at its end. It is called on a thread of the client's,
// only as fast as the server takes items, and so may run at the same time as the sink.
using BatchSource = std::function<std::optional<v1::Array>()>;

// Takes each item's answer or failure on the calling thread, in the order in which they finish.
// The index counts the source's inputs from 0. To end a batch early, request a stop.
template <typename Answer>
using BatchSink = std::function<void(std::int64_t index, absl::StatusOr<Answer> answer)>;

// Takes the bounds so far, on the calling thread. They stay valid if the call is then stopped.
using CertificateObserver = std::function<void(const v1::CertificateReport&)>;

// Takes a count of measurements whose trials have ended, on the calling thread. It may miss some.
using SimulationObserver = std::function<void(const v1::SimulatedCount&)>;

// Gives the point at a position, as `data` or `values`, on the calling thread. It may be asked for
// the same point again if the call has to be tried again.
using PointSource = std::function<v1::Array(std::int64_t index)>;

// Safe to use from many threads. Copies share one connection. Failures carry the server's status
// code and message. Work that a replica leaves unfinished is sent again, and each item of a batch
// reaches the sink once.
class Client {
 public:
  // Connects, without TLS, to HOST:PORT when first used. Loopback never goes through a proxy.
  explicit Client(const std::string& address);
  // Uses a channel of the caller's making.
  explicit Client(const std::shared_ptr<grpc::Channel>& channel);

  // Checks the options. It connects when first used.
  static absl::StatusOr<Client> Connect(const ClientOptions& options);

  // OK if every replica says that it is serving. It needs no token, and does not try again.
  absl::Status CheckHealth(const CallOptions& options = {}) const;

  absl::StatusOr<v1::GetServerInfoResponse> GetServerInfo(const CallOptions& options = {}) const;

  // Uploads an array once, so that later calls cost nothing for it.
  absl::StatusOr<StoredArray> Store(v1::Array array, const CallOptions& options = {}) const;

  absl::StatusOr<v1::MeasureResponse> Measure(v1::MeasureRequest request,
                                              const CallOptions& options = {}) const;

  // Measures every input of `source`; `setup` has no input of its own. OK means that every item
  // reached the sink.
  absl::Status MeasureStream(v1::MeasureRequest setup, const BatchSource& source,
                             const BatchSink<v1::MeasureResponse>& sink,
                             const CallOptions& options = {}) const;

  // An answer need not have converged: read its report.
  absl::StatusOr<v1::RecoverResponse> Recover(v1::RecoverRequest request,
                                              const CallOptions& options = {},
                                              const ProgressOptions& progress = {}) const;

  // Recovers from every input of `source`; `setup` has no measurements of its own. OK means that
  // every item reached the sink.
  absl::Status RecoverBatch(v1::RecoverRequest setup, const BatchSource& source,
                            const BatchSink<v1::RecoverResponse>& sink,
                            const CallOptions& options = {}) const;

  absl::StatusOr<v1::CertificateReport> Certify(v1::CertifyRequest request,
                                                const CallOptions& options = {},
                                                const CertificateObserver& observer = {}) const;

  absl::StatusOr<v1::PlanResponse> Plan(v1::PlanRequest request,
                                        const CallOptions& options = {}) const;

  absl::StatusOr<v1::SimulationReport> Simulate(v1::SimulateRequest request,
                                                const CallOptions& options = {},
                                                const SimulationObserver& observer = {}) const;

  absl::StatusOr<v1::Pattern> DrawPattern(const v1::DrawPatternRequest& request,
                                          const CallOptions& options = {}) const;

  // The embedded points must fit in one of the server's messages.
  absl::StatusOr<v1::EmbedResponse> Embed(v1::EmbedRequest request,
                                          const CallOptions& options = {}) const;

  // Draws the matrix that Embed would, for any number of points. Unless the answer has `points`,
  // pass its `sensing` to MeasureStream to embed them.
  absl::StatusOr<v1::EmbedResponse> DrawEmbedding(const v1::EmbeddingSetup& setup,
                                                  const PointSource& points,
                                                  const CallOptions& options = {}) const;

 private:
  explicit Client(std::shared_ptr<Connection> connection);

  std::shared_ptr<Connection> connection_;
};

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_INCLUDE_LACUNA_CLIENT_H_
