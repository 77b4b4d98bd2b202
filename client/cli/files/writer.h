// Writes arrays in the format that a file's extension names.

#ifndef LACUNA_CLIENT_CLI_FILES_WRITER_H_
#define LACUNA_CLIENT_CLI_FILES_WRITER_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/paths.h"
#include "client/cli/files/reader.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// A file is replaced whole or not at all. One that the reader has read is first kept as a backup.
class Writer {
 public:
  explicit Writer(Reader& reader) : reader_(reader) {}

  std::optional<int>& depth() { return depth_; }  // Bits for each sample of pictures and sound.

  // These refuse, before any work, a path that cannot be written or that is named twice, or whose
  // format cannot hold this shape.
  void Plan(const std::string& path, const Shape& shape);
  void PlanFile(const std::string& file, const std::string& member = "");
  void CheckPlans() const;  // Once all are made.

  bool takes_standard_output() const;
  static bool IsText(const std::string& path);
  static bool IsPicture(const std::string& path);  // A PNG or a JPEG, which holds only one.

  // The labels are for text.
  void Write(const std::string& path, const NdArray& array, const TextLabels& labels = {});
  void WriteBytes(const std::string& path, std::string_view bytes);

  // Call it just before replacing a file, or one array in it.
  void KeepInput(const Address& address);

 private:
  static void Check(const std::string& path, const Shape& shape);
  void WriteMember(const Address& address, const NdArray& array);
  void WritePicture(const std::string& path, const NdArray& array);
  void WriteSound(const std::string& path, const NdArray& array);
  void Note(const std::string& path, const std::vector<std::string>& notes);

  Reader& reader_;
  std::optional<int> depth_;
  bool takes_depth_ = false;
  std::vector<std::string> planned_;
  std::vector<std::string> kept_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_WRITER_H_
