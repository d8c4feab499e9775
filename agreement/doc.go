// Package agreement keeps the members of a conference on one shared record,
// over a network that loses, repeats and reorders datagrams, with no server.
//
// An [Engine] is one member's side of the protocol, as a state machine. It has
// no sockets, clock or goroutines: the caller hands it datagrams, commands and
// the time, multicasts what [Engine.Drain] returns, and calls [Engine.Tick] at
// [Engine.Deadline]. Time is a duration since any fixed moment; clocks are
// never compared between members.
//
// The record changes only by polls. Who may start one, who votes and what it
// sets is asked of the [Rules], and every member asks its own copy.
//
// The engine has the record, the polls and their repair. The encoding, who is
// present and the counting of votes are packages of their own, under internal.
// The wire format and the reasons for each timer are in
// docs/internals/protocol.md.
package agreement
