#include "lacuna/client.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <optional>
#include <set>
#include <stop_token>

#include "tests/server/loopback.h"

namespace lacuna::client {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Pointwise;

constexpr std::int64_t kLarge = 300'000;  // Doubles that take three chunks.

TEST(Client, LargeArraysTravelByUploadOrInBand) {
  for (const std::int64_t cache : {1 << 30, 0}) {
    const Loopback loopback({.array_cache_bytes = cache});
    for (const Client& client : {loopback.Connect(), Client(loopback.server->InProcessChannel())}) {
      const auto answer = client.Recover(CopyProblem(kLarge));
      ASSERT_TRUE(answer.ok()) << answer.status();
      EXPECT_THAT(ToReal(answer->signal()).value(), Pointwise(DoubleNear(1e-4), Wave(kLarge)));
    }
  }
}

TEST(Client, MeasuresALargeSignal) {
  const Loopback loopback;
  v1::MeasureRequest request;
  *request.mutable_sensing() = SampleAll(kLarge);
  *request.mutable_input() = MakeArray(Wave(kLarge));
  EXPECT_EQ(ToReal(loopback.Connect().Measure(request).value().output()).value(), Wave(kLarge));
}

TEST(Client, EmbedsAlikeInOneCallAndFromASample) {
  constexpr std::int64_t kCount = 2;
  constexpr std::int64_t kLength = kLarge / kCount;
  const std::vector<double> entries = Wave(kLarge);
  const Loopback loopback({.array_cache_bytes = 0});
  v1::EmbedRequest request;
  *request.mutable_points() = MakeArray(entries, {kCount, kLength});
  request.mutable_options()->set_rows(kLength / 2);
  request.mutable_options()->set_kind(v1::RANDOM_KIND_FAST);
  v1::EmbeddingSetup setup;
  setup.set_count(kCount);
  setup.set_length(kLength);
  *setup.mutable_options() = request.options();
  const auto give = [&entries](std::int64_t index) {
    return MakeArray(std::span(entries).subspan(index * kLength, kLength));
  };
  const v1::EmbedResponse whole = loopback.Connect().Embed(request).value();
  const v1::EmbedResponse drawn = loopback.Connect().DrawEmbedding(setup, give).value();
  EXPECT_EQ(ToReal(whole.points()).value().size(), kLarge / 2);
  EXPECT_EQ(ToReal(whole.points()).value(), ToReal(drawn.points()).value());
  EXPECT_EQ(whole.distortion(), drawn.distortion());

  const auto ragged = [](std::int64_t index) { return MakeArray(Wave(kLength + index)); };
  EXPECT_TRUE(absl::IsInvalidArgument(loopback.Connect().DrawEmbedding(setup, ragged).status()));
}

TEST(Client, SendsAgainWhatTheServerHasLost) {
  // The larger cache holds both arrays; the smaller loses one whenever it gets the other.
  for (const std::int64_t cache : {48, 32}) {
    const Loopback loopback({.array_cache_bytes = cache});
    const Client client = loopback.Connect();
    const StoredArray matrix =
        client.Store(MakeArray(std::vector<std::int64_t>{2, 0, 0, 4}, {2, 2})).value();
    const StoredArray y = client.Store(MakeArray(std::vector<double>{0, 2})).value();
    ASSERT_TRUE(client.Store(MakeArray(Wave(4))).ok());
    v1::RecoverRequest request;
    *request.mutable_sensing()->mutable_matrix() = matrix.reference;
    *request.mutable_measurements() = y.reference;
    request.mutable_outputs()->set_sparse_coefficients(true);
    EXPECT_TRUE(absl::IsNotFound(loopback.Connect().Recover(request).status()));
    const v1::SparseArray sparse = client.Recover(request).value().sparse_coefficients();
    EXPECT_THAT(ToIndices(sparse.indices()).value(), ElementsAre(1));
    EXPECT_THAT(ToReal(sparse.entries()).value(), ElementsAre(DoubleNear(0.5, 1e-6)));
  }
}

TEST(Client, LoopbackIgnoresTheProxy) {
  const Loopback loopback;
  const Loopback not_a_proxy;
  setenv("grpc_proxy", ("http://" + not_a_proxy.address()).c_str(), 1);
  setenv("no_grpc_proxy", "", 1);
  EXPECT_TRUE(loopback.Connect().GetServerInfo().ok());
  unsetenv("grpc_proxy");
  unsetenv("no_grpc_proxy");
}

TEST(Client, ABatchAnswersEachItemOnceAndBadItemsFailAlone) {
  constexpr int kCount = 1500;
  const Loopback loopback;
  v1::RecoverRequest setup;
  *setup.mutable_sensing() = SampleAll(2);
  int next = 0;
  const auto source = [&]() -> std::optional<v1::Array> {
    if (next == kCount) return std::nullopt;
    const int index = next++;
    if (index % 100 == 7) return v1::Array();
    if (index % 100 == 8) return MakeArray(Wave(3));
    if (index % 100 == 9) return MakeArray(std::vector<std::complex<double>>{1.0 * index, 1});
    return MakeArray(std::vector<double>{1.0 * index, 1});
  };
  std::set<std::int64_t> seen;
  const auto sink = [&](std::int64_t index, const absl::StatusOr<v1::RecoverResponse>& answer) {
    EXPECT_TRUE(seen.insert(index).second);
    if (index % 100 == 7 || index % 100 == 8) {
      EXPECT_TRUE(absl::IsInvalidArgument(answer.status()));
    } else {
      EXPECT_NEAR(ToComplex(answer.value().signal()).value()[0].real(), index, 1e-2);
    }
  };
  EXPECT_TRUE(loopback.Connect().RecoverBatch(setup, source, sink).ok());
  EXPECT_EQ(seen.size(), kCount);
}

TEST(Client, AnEndlessStreamStaysSmallAndLetsOtherCallsThrough) {
  const Loopback loopback({.workers = 1});
  const Client other(loopback.server->InProcessChannel());
  v1::MeasureRequest setup;
  *setup.mutable_sensing() = SampleAll(4096);
  const v1::Array input = MakeArray(Wave(4096));
  std::stop_source stop;
  const auto sink = [&](std::int64_t index, const absl::StatusOr<v1::MeasureResponse>& answer) {
    EXPECT_EQ(answer.value().output().data(), input.data());
    if (index % 200 != 0) return;
    EXPECT_TRUE(other.Recover(CopyProblem(4)).ok());
    EXPECT_LT(other.GetServerInfo().value().load().reserved_bytes(), 16 << 20);
    if (index >= 2000) stop.request_stop();
  };
  const auto source = [&] { return std::optional(input); };
  EXPECT_TRUE(absl::IsCancelled(
      loopback.Connect().MeasureStream(setup, source, sink, {.stop = stop.get_token()})));
}

}  // namespace
}  // namespace lacuna::client
