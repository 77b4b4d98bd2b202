// Translates the results of a certification.

#ifndef LACUNA_SERVER_TRANSLATE_CERTIFICATE_MESSAGES_H_
#define LACUNA_SERVER_TRANSLATE_CERTIFICATE_MESSAGES_H_

#include "core/certify/certify.h"
#include "core/certify/solution.h"
#include "lacuna/v1/certify.pb.h"

namespace lacuna::server {

// Leaves out every vector with more than `longest` entries.
struct CertificateWriter {
  const ModelOutline& outline;
  Index longest;

  void Write(const OperatorReport& report, v1::CertificateReport& message) const;
  void Write(const SolutionReport& report, v1::SolutionReport& message) const;
  void Write(const Interval& interval, v1::Bounds& message) const;
  void Write(const SparseVector& vector, v1::Witness& message) const;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_CERTIFICATE_MESSAGES_H_
