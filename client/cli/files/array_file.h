// Reads and writes arrays in whichever format a file has.

#ifndef LACUNA_CLIENT_CLI_FILES_ARRAY_FILE_H_
#define LACUNA_CLIENT_CLI_FILES_ARRAY_FILE_H_

#include <string>
#include <string_view>

#include "client/cli/files/nd_array.h"

namespace lacuna::cli {

// The format is told from the contents. The array has at least one entry.
NdArray ReadArray(const std::string& path);

// Refuses, before any work, a path that cannot be written, or whose extension names no format that
// can hold this shape.
void CheckArrayOutput(const std::string& path, const Shape& shape);
void CheckWritable(const std::string& path);

// These replace the file whole, or leave it as it was.
void WriteArray(const std::string& path, const NdArray& array);
void WriteFile(const std::string& path, std::string_view bytes);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_ARRAY_FILE_H_
