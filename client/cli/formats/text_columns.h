// Decides which columns of a table are data.

#ifndef LACUNA_CLIENT_CLI_FORMATS_TEXT_COLUMNS_H_
#define LACUNA_CLIENT_CLI_FORMATS_TEXT_COLUMNS_H_

#include <cstddef>
#include <string>
#include <vector>

#include "client/cli/formats/formats.h"
#include "client/cli/formats/text_layout.h"

namespace lacuna::cli {

struct Columns {
  std::vector<std::size_t> kept;
  std::vector<std::string> names;  // Of all the columns, or none.
  std::vector<std::string> notes;

  std::string Called(std::size_t column) const;  // Such as: column 3 ("age").
};

// Keeps those that are asked for, or else all but labels and row numbers. If names are asked for
// and there is no heading, it takes the first row as one.
Columns ChooseColumns(TextLayout& layout, const Choice& choice);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_TEXT_COLUMNS_H_
