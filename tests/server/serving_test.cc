#include <gmock/gmock.h>
#include <grpcpp/channel.h>
#include <grpcpp/create_channel.h>
#include <gtest/gtest.h>

#include <future>
#include <stop_token>
#include <thread>

#include "absl/time/clock.h"
#include "lacuna/v1/service.grpc.pb.h"
#include "tests/server/loopback.h"

namespace lacuna {
namespace {

using ::testing::HasSubstr;

// With gRPC's default limits.
auto StockStub(const Loopback& loopback) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return v1::SensingService::NewStub(
      grpc::CreateCustomChannel(loopback.address(), grpc::InsecureChannelCredentials(), arguments));
}

v1::Load LoadOf(const client::Client& client) { return client.GetServerInfo().value().load(); }

TEST(Serving, PlainValuesAreAnsweredInKind) {
  const Loopback loopback;
  v1::RecoverRequest request;
  v1::Array& matrix = *request.mutable_sensing()->mutable_matrix();
  matrix.mutable_shape()->Resize(2, 1);
  matrix.add_values(1);
  request.mutable_measurements()->add_values(1);
  request.mutable_fit()->set_lambda(0.2);
  grpc::ClientContext context;
  v1::RecoverResponse answer;
  ASSERT_TRUE(StockStub(loopback)->Recover(&context, request, &answer).ok());
  EXPECT_THAT(answer.signal().values(), testing::ElementsAre(testing::DoubleNear(0.8, 1e-6)));
}

TEST(Serving, ALargeAnswerReachesAClientWithDefaultLimits) {
  const Loopback loopback;
  v1::RecoverStreamRequest request;
  *request.mutable_problem() = CopyProblem(100);
  request.mutable_problem()->mutable_sensing()->set_shape(0, 524288);
  grpc::ClientContext context;
  const auto stub = StockStub(loopback);
  const auto reader = stub->RecoverStream(&context, request);
  std::size_t bytes = 0;
  for (v1::RecoverStreamResponse event; reader->Read(&event);) bytes += event.chunk().data().size();
  EXPECT_TRUE(reader->Finish().ok());
  EXPECT_EQ(bytes, 524288 * sizeof(double));
}

TEST(Serving, AHugeOperatorIsRefusedByItsCost) {
  const Loopback loopback;
  v1::RecoverRequest request = CopyProblem(1);
  request.mutable_sensing()->set_shape(0, 10'000'000);
  request.mutable_sensing()->mutable_random()->set_kind(v1::RANDOM_KIND_GAUSSIAN);
  request.mutable_sensing()->mutable_random()->set_rows(1'000'000);
  const absl::Status status = loopback.Connect().Recover(request).status();
  EXPECT_TRUE(absl::IsResourceExhausted(status));
  EXPECT_THAT(status.ToString(), testing::AllOf(HasSubstr("TiB"), HasSubstr("--max-memory")));
}

TEST(Serving, DeadlinesAndCancelsFreeTheQueueAndTheWorker) {
  const Loopback loopback({.workers = 1, .queue_depth = 1});
  const client::Client client = loopback.Connect();
  std::stop_source stop;
  auto running = std::async(std::launch::async, [&] {
    return client.Recover(LongProblem(), {.stop = stop.get_token()}).status();
  });
  while (LoadOf(client).running_jobs() == 0) std::this_thread::yield();
  const absl::Time soon = absl::Now() + absl::Milliseconds(30);
  EXPECT_TRUE(absl::IsDeadlineExceeded(client.Recover(LongProblem(), {.deadline = soon}).status()));
  while (LoadOf(client).queued_jobs() > 0) std::this_thread::yield();
  stop.request_stop();
  EXPECT_TRUE(absl::IsCancelled(running.get()));
  EXPECT_TRUE(client.Recover(CopyProblem(4)).ok());
}

TEST(Serving, AReaderThatStopsHoldsNoWorkerAndLittleMemory) {
  const Loopback loopback({.workers = 1});
  v1::RecoverStreamRequest request;
  *request.mutable_problem() = LongProblem();
  request.mutable_problem()->mutable_options()->set_max_iterations(100);
  request.mutable_progress_interval();
  request.set_previews(true);  // 1 MiB for each iteration.
  grpc::ClientContext context;
  const auto stub = StockStub(loopback);
  const auto reader = stub->RecoverStream(&context, request);
  v1::RecoverStreamResponse event;
  ASSERT_TRUE(reader->Read(&event));
  const client::Client client = loopback.Connect();
  while (LoadOf(client).running_jobs() > 0) std::this_thread::yield();
  EXPECT_TRUE(client.Recover(CopyProblem(4)).ok());
  EXPECT_LT(LoadOf(client).reserved_bytes(), 4 << 20);
  while (!event.has_answer()) ASSERT_TRUE(reader->Read(&event));
  EXPECT_EQ(event.answer().report().termination(), v1::TERMINATION_ITERATION_LIMIT);
}

TEST(Serving, CancellingAroundWritesLeaksNothing) {
  const Loopback loopback;
  const client::Client client = loopback.Connect();
  for (int round = 0; round < 12; ++round) {
    std::stop_source stop;
    const auto observer = [&](const v1::Progress& progress) {
      EXPECT_EQ(progress.preview().data().size(), sizeof(double) << 17);
      if (progress.iteration() > round) stop.request_stop();
    };
    const auto answer = client.Recover(LongProblem(), {.stop = stop.get_token()},
                                       {observer, absl::ZeroDuration(), true});
    EXPECT_TRUE(absl::IsCancelled(answer.status()));
  }
  while (LoadOf(client).reserved_bytes() > 0) std::this_thread::yield();
}

TEST(Serving, ShutdownEndsRunningQueuedAndIdleCalls) {
  const Loopback loopback({.workers = 1, .grace_period = absl::Milliseconds(100)});
  const client::Client client = loopback.Connect();
  grpc::ClientContext context;
  const auto stub = StockStub(loopback);
  const auto idle = stub->RecoverBatch(&context);
  const auto solve = [&] { return client.Recover(LongProblem()).status(); };
  auto first = std::async(std::launch::async, solve);
  auto second = std::async(std::launch::async, solve);
  while (LoadOf(client).running_jobs() == 0 || LoadOf(client).queued_jobs() == 0) {
    std::this_thread::yield();
  }
  loopback.server->Shutdown();
  EXPECT_TRUE(absl::IsUnavailable(first.get()));
  EXPECT_TRUE(absl::IsUnavailable(second.get()));
  EXPECT_EQ(idle->Finish().error_code(), grpc::StatusCode::UNAVAILABLE);
}

TEST(Serving, ASecondServerCannotShareThePort) {
  const Loopback loopback;
  EXPECT_FALSE(server::Server::Start({.listen = loopback.address()}).ok());
}

}  // namespace
}  // namespace lacuna
