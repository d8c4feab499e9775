// Package rtpmedia holds ct's media tools, which put RTP under floor control.
//
// [RunAudio] is a whole audio tool, from microphone to speakers. [RunGate] does
// no coding: it stands between a conference and programs that know only RTP, for
// audio or video.
//
// A tool knows nothing of the agreement protocol or the policy. Its member's
// coordinator, usually ct join, steers it through a bus (see
// [github.com/ctconf/ct/confbus]). It sends only while the member may talk, and
// passes on only the sources that the member may hear. It starts with everyone
// muted, and stops sending three seconds after it last heard the coordinator.
//
// The caller describes the [Stream] and opens its sockets, so a tool runs on any
// network that can carry a [Group]. The formats and the packets are described in
// docs/reference/media.md, and the gate in docs/reference/gate.md.
package rtpmedia
