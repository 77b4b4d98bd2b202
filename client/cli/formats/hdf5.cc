// HDF5 datasets, as h5py keeps them.

#include <hdf5.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/fault_guard.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/members.h"

namespace lacuna::cli {
namespace {

class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  hid_t operator*() const { return id_; }
  bool ok() const { return id_ >= 0; }

 private:
  hid_t id_;
};

Handle Open(const std::string& path, unsigned access) {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  return Handle(H5Fopen(path.c_str(), access, H5P_DEFAULT));
}

Handle ComplexType(const char* real, const char* imaginary) {
  Handle type(H5Tcreate(H5T_COMPOUND, 2 * sizeof(double)));
  H5Tinsert(*type, real, 0, H5T_NATIVE_DOUBLE);
  H5Tinsert(*type, imaginary, sizeof(double), H5T_NATIVE_DOUBLE);
  return type;
}

// What to read a dataset as, which is not ok() unless it holds numbers. h5py keeps booleans as an
// enumeration, and complex numbers as a pair.
Handle TypeInMemory(hid_t dataset) {
  const Handle stored(H5Dget_type(dataset));
  const H5T_class_t kind = H5Tget_class(*stored);
  if (kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM)
    return Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  if (kind != H5T_COMPOUND || H5Tget_nmembers(*stored) != 2) return Handle(-1);
  for (const auto& [real, imaginary] :
       {std::pair("r", "i"), std::pair("real", "imag"), std::pair("re", "im")}) {
    if (H5Tget_member_index(*stored, real) >= 0 && H5Tget_member_index(*stored, imaginary) >= 0)
      return ComplexType(real, imaginary);
  }
  return Handle(-1);
}

// Links to other files are not followed.
std::vector<std::string> NumericDatasets(hid_t file) {
  std::vector<std::string> names;
  const auto visit = [](hid_t root, const char* name, const H5L_info_t* link, void* found) {
    if (link->type != H5L_TYPE_HARD && link->type != H5L_TYPE_SOFT) return 0;
    const Handle dataset(H5Dopen2(root, name, H5P_DEFAULT));
    if (dataset.ok() && TypeInMemory(*dataset).ok())
      static_cast<std::vector<std::string>*>(found)->emplace_back(name);
    return 0;
  };
  if (H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, visit, &names) < 0) Refuse("the file is damaged");
  return names;
}

}  // namespace

NdArray ReadHdf5(const std::string& path, const Choice& choice) {
  const FaultGuard guard(choice.path + ": the file is damaged", path);
  const Handle file = Open(path, H5F_ACC_RDONLY);
  if (!file.ok())
    Refuse("this is not an HDF5 file, or it is damaged, or another program is writing it");
  const std::string name = ChooseMember(NumericDatasets(*file), choice.wanted, choice.path);
  const Handle dataset(H5Dopen2(*file, name.c_str(), H5P_DEFAULT));
  const Handle type = TypeInMemory(*dataset);
  const Handle space(H5Dget_space(*dataset));
  if (H5Sget_simple_extent_npoints(*space) <= 0) Refuse(name, " holds no numbers");
  std::vector<hsize_t> extents(H5Sget_simple_extent_ndims(*space));
  H5Sget_simple_extent_dims(*space, extents.data(), nullptr);
  auto bytes = static_cast<double>(H5Tget_size(*type));
  for (const hsize_t extent : extents) bytes *= static_cast<double>(extent);
  CheckExpansion(bytes, static_cast<double>(std::filesystem::file_size(path)));

  NdArray array{.shape = extents.empty() ? Shape{1} : Shape(extents.begin(), extents.end()),
                .complex = H5Tget_class(*type) == H5T_COMPOUND,
                .values = {}};
  array.values.resize(EntryCount(array.shape) * array.width());
  if (H5Dread(*dataset, *type, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.values.data()) < 0)
    Refuse(name,
           " is damaged, or compressed by a plug-in such as LZF; save it with gzip compression or "
           "none");
  array.details.member = name;
  return array;
}

void CheckHdf5Name(const std::string& path, const std::string& name) {
  const FaultGuard guard(path + ": the file is damaged", path);
  const Handle file = Open(path, H5F_ACC_RDONLY);
  if (!file.ok() && H5Fis_hdf5(path.c_str()) > 0)
    Fail("cannot write ", path, ": it is damaged, or another program is writing it");
  if (file.ok() && Handle(H5Gopen2(*file, name.c_str(), H5P_DEFAULT)).ok())
    Fail("cannot write ", path, ": ", name, " is a group in it. Name a dataset, as in ", path, ":",
         name, "/x");
}

void AddToHdf5(const std::string& path, const std::string& name, const NdArray& array) {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  const Handle file(H5Fis_hdf5(path.c_str()) > 0
                        ? H5Fopen(path.c_str(), H5F_ACC_RDWR, H5P_DEFAULT)
                        : H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
  H5Ldelete(*file, name.c_str(), H5P_DEFAULT);
  const std::vector<hsize_t> extents(array.shape.begin(), array.shape.end());
  const Handle space(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
  const Handle type = array.complex ? ComplexType("r", "i") : Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(*links, 1);
  const Handle dataset(
      H5Dcreate2(*file, name.c_str(), *type, *space, *links, H5P_DEFAULT, H5P_DEFAULT));
  if (H5Dwrite(*dataset, *type, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.values.data()) < 0 ||
      H5Fflush(*file, H5F_SCOPE_GLOBAL) < 0)
    Fail("cannot write the dataset ", name, " of the HDF5 file");
}

}  // namespace lacuna::cli
