// Measures three spikes among 1000 samples with 60 random projections, and recovers them.
//
// Usage: recover_spikes [HOST:PORT]

#include <cstddef>
#include <iostream>
#include <vector>

#include "lacuna/client.h"

namespace {

int Fail(const absl::Status& status) {
  std::cerr << status << '\n';
  return 1;
}

}  // namespace

int main(int argc, char** argv) {
  const lacuna::client::Client client(argc > 1 ? argv[1] : "127.0.0.1:50051");

  std::vector<double> signal(1000);
  signal[17] = 1.5;
  signal[400] = -2;
  signal[863] = 0.25;

  lacuna::v1::Operator sensing;
  sensing.add_shape(std::ssize(signal));
  sensing.mutable_random()->set_kind(lacuna::v1::RANDOM_KIND_GAUSSIAN);
  sensing.mutable_random()->set_rows(60);
  sensing.mutable_random()->set_seed(1);

  lacuna::v1::MeasureRequest measure;
  *measure.mutable_sensing() = sensing;
  *measure.mutable_input() = lacuna::client::MakeArray(signal);
  const auto measured = client.Measure(measure);
  if (!measured.ok()) return Fail(measured.status());

  lacuna::v1::RecoverRequest recover;
  *recover.mutable_sensing() = sensing;
  *recover.mutable_measurements() = measured->output();
  const auto answer = client.Recover(recover);
  if (!answer.ok()) return Fail(answer.status());

  const auto recovered = lacuna::client::ToReal(answer->signal());
  if (!recovered.ok()) return Fail(recovered.status());
  std::cout << lacuna::v1::Termination_Name(answer->report().termination()) << '\n';
  for (std::size_t i = 0; i < recovered->size(); ++i) {
    if ((*recovered)[i] != 0) std::cout << "x[" << i << "] = " << (*recovered)[i] << '\n';
  }
  return answer->report().termination() == lacuna::v1::TERMINATION_CONVERGED ? 0 : 1;
}
