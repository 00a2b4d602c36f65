#pragma once

#include <stdexcept>

namespace cbsim {

/// The base of every error that cbsim reports. `what()` is written for the user.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A file, flag or value is wrong.
class InputError : public Error {
public:
    using Error::Error;
};

/// The input is valid, but the platform does not take it: admission fails or no partition fits.
class Refusal : public Error {
public:
    using Error::Error;
};

/// A result could not be written, as on a full disk.
class OutputError : public Error {
public:
    using Error::Error;
};

}  // namespace cbsim
