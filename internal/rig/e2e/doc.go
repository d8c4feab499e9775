// Package e2e tests ct as its users meet it: real processes, real sockets, and
// assertions on the audio that listeners record. It has only tests.
package e2e
