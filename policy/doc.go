// Package policy runs the rules of a meeting, written in Lua.
//
// [Pack] makes a bundle of a script, the modules that it requires and its
// parameters, so that one hash pins all that runs. [Load] turns a bundle into a
// [Policy], which answers the questions that every member must answer alike:
// who may start a poll, who decides it, what it sets and who is heard. That code
// runs in a frozen copy of the script, where it can have no effects and keep
// nothing. Each member also has a [Runner], with a copy of its own, for the
// code that does have effects: pass and fail code, hooks and timers.
//
// The package has no clock and does no I/O. A script cannot reach files,
// processes or the network, and its work is limited by counting.
//
// The Lua side is described in docs/reference/lua.md.
package policy
