// Package rtpmedia holds ct's media tools, which put RTP under floor control.
//
// A tool is steered only through the conference bus, whose verbs are listed in
// docs/bus.md; it knows nothing of the agreement protocol or the policy. It
// sends only while its member may talk, and passes on only the sources that its
// member may hear. The caller describes the [Stream] and opens its sockets.
package rtpmedia
