// Python's references and NumPy's arrays.
#pragma once

#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>

#include <cstring>
#include <memory>

namespace binding {

struct Release {
  void operator()(PyObject* object) const { Py_DECREF(object); }
};
using Owned = std::unique_ptr<PyObject, Release>;

/// Thrown with a Python error set.
struct Raised {};

inline PyArrayObject* as_array(PyObject* object) {
  return reinterpret_cast<PyArrayObject*>(object);
}
inline double* data_of(PyObject* array) {
  return static_cast<double*>(PyArray_DATA(as_array(array)));
}

/// True for a plain NumPy array of native float64, with any strides.
inline bool is_float_array(PyObject* object) {
  return PyArray_CheckExact(object) && PyArray_TYPE(as_array(object)) == NPY_DOUBLE &&
         PyArray_ISNOTSWAPPED(as_array(object));
}

inline bool is_packed(PyObject* object) {
  return is_float_array(object) && PyArray_ISCARRAY_RO(as_array(object));
}

/// How many items of that size a packed array holds; 0 for anything else.
inline npy_intp packed_items(PyObject* object, npy_intp item_size) {
  return is_packed(object) ? PyArray_SIZE(as_array(object)) / item_size : 0;
}

/// The data of a packed array of `size` values, or null with an error set.
inline double* packed_data(PyObject* object, npy_intp size, bool writable = false) {
  if (is_packed(object) && PyArray_SIZE(as_array(object)) == size &&
      (!writable || PyArray_ISWRITEABLE(as_array(object)))) {
    return data_of(object);
  }
  PyErr_Format(PyExc_TypeError, "expected a contiguous float64 array of %zd values", size);
  return nullptr;
}

template <class... Sizes>
PyObject* new_array(const void* values, Sizes... sizes) {
  npy_intp shape[] = {static_cast<npy_intp>(sizes)...};
  const std::size_t bytes = (sizeof(double) * ... * sizes);
  PyObject* array = PyArray_SimpleNew(sizeof...(sizes), shape, NPY_DOUBLE);
  if (array && bytes) std::memcpy(data_of(array), values, bytes);
  return array;
}

}  // namespace binding
