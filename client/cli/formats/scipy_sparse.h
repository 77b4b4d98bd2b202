// The arrays in which SciPy saves a sparse matrix.

#ifndef LACUNA_CLIENT_CLI_FORMATS_SCIPY_SPARSE_H_
#define LACUNA_CLIENT_CLI_FORMATS_SCIPY_SPARSE_H_

#include <functional>
#include <optional>
#include <string>

#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// `format` is csr, csc, coo, bsr or dia. `part` gives an array by its name, if there is one.
NdArray AssembleScipyMatrix(const std::string& format,
                            const std::function<std::optional<NdArray>(const std::string&)>& part);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_SCIPY_SPARSE_H_
