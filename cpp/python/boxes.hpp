// Binds plain C++ classes: a lambda's own argument and result types say how to convert them.
// Only geofik_ros calls these, with values that it has checked.
#pragma once

#include "arrays.hpp"
// Python.h has to come before any standard header.
#include <algorithm>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace binding {

/// A Python object that owns a C++ one.
template <class T>
struct Box {
  PyObject_HEAD T* value;

  static inline PyTypeObject* type;

  static void free(PyObject* self) {
    delete reinterpret_cast<Box*>(self)->value;
    type->tp_free(self);
    Py_DECREF(type);
  }

  static bool define(const char* name, PyMethodDef* methods) {
    PyType_Slot slots[] = {
        {Py_tp_dealloc, reinterpret_cast<void*>(free)}, {Py_tp_methods, methods}, {}};
    PyType_Spec spec = {name, sizeof(Box), 0, Py_TPFLAGS_DISALLOW_INSTANTIATION, slots};
    return (type = reinterpret_cast<PyTypeObject*>(PyType_FromSpec(&spec)));
  }
};

template <class T>
T checked(T result) {
  if (PyErr_Occurred()) throw Raised();
  return result;
}

inline Owned packed(PyObject* object) {
  return checked(Owned(PyArray_FROM_OTF(
      object, NPY_DOUBLE, NPY_ARRAY_IN_ARRAY | NPY_ARRAY_FORCECAST | NPY_ARRAY_ENSUREARRAY)));
}

/// By default, a class is boxed.
template <class T>
struct Convert {
  static T& read(PyObject* object) {
    if (Py_TYPE(object) == Box<T>::type) return *reinterpret_cast<Box<T>*>(object)->value;
    PyErr_Format(PyExc_TypeError, "expected a %s", Box<T>::type->tp_name);
    throw Raised();
  }
  static PyObject* write(T value) {
    auto copy = std::make_unique<T>(std::move(value));
    Box<T>* box = PyObject_New(Box<T>, Box<T>::type);
    if (box) box->value = copy.release();
    return reinterpret_cast<PyObject*>(box);
  }
};

/// A box, or None.
template <class T>
struct Convert<const T*> {
  static const T* read(PyObject* object) {
    return object == Py_None ? nullptr : &Convert<T>::read(object);
  }
};

template <class T>
PyObject* to_python(const T& value) {
  return Convert<T>::write(value);
}

/// A struct that is nothing but doubles, as an array of that shape.
template <class T, int... Shape>
struct AsArray {
  static_assert(sizeof(T) == (sizeof(double) * ... * Shape));

  static T read(PyObject* object) {
    const Owned array = packed(object);
    T value;
    const double* data = checked(packed_data(array.get(), (Shape * ...)));
    std::memcpy(static_cast<void*>(&value), data, sizeof value);
    return value;
  }
  static PyObject* write(const T& value) { return new_array(&value, Shape...); }
};

/// A two-dimensional array, with one std::array of doubles for each row.
template <class Row>
struct Rows : std::vector<Row> {};

template <class Row>
struct Convert<Rows<Row>> {
  static constexpr npy_intp kColumns = std::tuple_size_v<Row>;

  static Rows<Row> read(PyObject* object) {
    const Owned array = packed(object);
    const npy_intp count = packed_items(array.get(), kColumns);
    const auto* rows =
        reinterpret_cast<const Row*>(checked(packed_data(array.get(), count * kColumns)));
    return {{rows, rows + count}};
  }
  static PyObject* write(const Rows<Row>& rows) {
    return new_array(rows.data(), rows.size(), kColumns);
  }
};

/// The values of an array of any shape.
template <class Item>
struct Flat : std::vector<Item> {};

template <class Item>
struct Convert<Flat<Item>> {
  static Flat<Item> read(PyObject* object) {
    const Owned array = packed(object);
    const npy_intp count = packed_items(array.get(), sizeof(Item) / sizeof(double));
    const Item* items = reinterpret_cast<const Item*>(data_of(array.get()));
    return {{items, items + count}};
  }
  static PyObject* write(const Flat<Item>& items) { return new_array(items.data(), items.size()); }
};

template <>
struct Convert<Owned> {
  static PyObject* write(const Owned& object) { return Py_XNewRef(object.get()); }
};

template <>
struct Convert<double> {
  static double read(PyObject* object) { return checked(PyFloat_AsDouble(object)); }
  static PyObject* write(double value) { return PyFloat_FromDouble(value); }
};

template <>
struct Convert<long> {
  static PyObject* write(long value) { return PyLong_FromLong(value); }
};

template <>
struct Convert<bool> {
  static bool read(PyObject* object) { return checked(PyObject_IsTrue(object)); }
  static PyObject* write(bool value) { return PyBool_FromLong(value); }
};

template <>
struct Convert<const char*> {
  static const char* read(PyObject* object) { return checked(PyUnicode_AsUTF8(object)); }
  static PyObject* write(const char* text) { return Py_BuildValue("z", text); }
};

template <>
struct Convert<std::string> {
  static PyObject* write(const std::string& text) { return to_python(text.c_str()); }
};

template <class T>
struct Convert<std::optional<T>> {
  static std::optional<T> read(PyObject* object) {
    return object == Py_None ? std::nullopt : std::optional<T>(Convert<T>::read(object));
  }
  static PyObject* write(const std::optional<T>& value) {
    return value ? to_python(*value) : Py_NewRef(Py_None);
  }
};

template <class... Items>
struct Convert<std::tuple<Items...>> {
  static PyObject* write(const std::tuple<Items...>& items) {
    const std::string format = "(" + std::string(sizeof...(Items), 'N') + ")";
    return std::apply(
        [&](const Items&... item) { return Py_BuildValue(format.c_str(), to_python(item)...); },
        items);
  }
};

template <class T>
struct Convert<std::vector<T>> {
  static std::vector<T> read(PyObject* object) {
    const Owned items = checked(Owned(PySequence_Tuple(object)));
    std::vector<T> values;
    for (Py_ssize_t index = 0; index < PyTuple_GET_SIZE(items.get()); ++index) {
      values.push_back(Convert<T>::read(PyTuple_GET_ITEM(items.get(), index)));
    }
    return values;
  }
  static PyObject* write(const std::vector<T>& values) {
    Owned list = checked(Owned(PyList_New(0)));
    for (const T& value : values) {
      checked(PyList_Append(list.get(), checked(Owned(to_python(value))).get()));
    }
    return list.release();
  }
};

template <class Lambda, class Result, class... Arguments, std::size_t... Index>
PyObject* invoke(const Lambda& lambda, Result (Lambda::*)(Arguments...) const,
                 PyObject* const* objects, std::index_sequence<Index...>) {
  const auto call = [&]() -> Result {
    return lambda(Convert<std::decay_t<Arguments>>::read(objects[Index])...);
  };
  if constexpr (std::is_void_v<Result>) {
    call();
    Py_RETURN_NONE;
  } else {
    return to_python(call());
  }
}

template <class Lambda, class Result, class... Arguments>
constexpr Py_ssize_t arity(Result (Lambda::*)(Arguments...) const) {
  return sizeof...(Arguments);
}

/// A module's function, or with `IsMethod` one that takes its object first.
template <bool IsMethod, class Lambda>
PyMethodDef bound(const char* name, Lambda lambda) {
  static const Lambda kept = lambda;
  static constexpr Py_ssize_t kArity = arity(&Lambda::operator());
  const PyCFunction function = [](PyObject* self, PyObject* given) -> PyObject* {
    if (PyTuple_GET_SIZE(given) != kArity - IsMethod) {
      return PyErr_Format(PyExc_TypeError, "expected %zd argument(s)", kArity - IsMethod);
    }
    PyObject* objects[kArity + 1] = {self};
    std::copy_n(PySequence_Fast_ITEMS(given), kArity - IsMethod, objects + IsMethod);
    try {
      return invoke(kept, &Lambda::operator(), objects, std::make_index_sequence<kArity>());
    } catch (const Raised&) {
      return nullptr;
    } catch (const std::bad_alloc&) {
      return PyErr_NoMemory();
    }
  };
  return {name, function, METH_VARARGS, nullptr};
}

template <class Lambda>
PyMethodDef method_of(const char* name, Lambda lambda) {
  return bound<true>(name, lambda);
}

template <class Lambda>
PyMethodDef function_of(const char* name, Lambda lambda) {
  return bound<false>(name, lambda);
}

}  // namespace binding
