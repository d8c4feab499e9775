// Package frugal sleeps and writes at the cost of a single wake-up.
//
// Mixing a block of sound takes microseconds, so what a media tool costs is the
// threads that it wakes. Go's timers, and any system call that might block,
// also wake the runtime's monitor thread, several times over. On Linux this
// package avoids both; elsewhere it is the standard library.
package frugal
