// Package conference runs a member on this machine. A [Conference] is the one
// loop that owns a [member.Member], and gives it sockets, a clock, files and
// the audio tool. User interfaces see it as a [Client].
package conference
