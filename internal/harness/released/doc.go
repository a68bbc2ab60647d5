// Package released holds this tree to two promises about the first release: a
// program that was written against it keeps working, and what it stored opens whole.
//
// The tests take that release from git and run it beside this tree's binary. They
// use only what a user can reach, so that they stay the same when the core changes.
// They need the build tag "released", and Linux.
package released
