package agreement

import (
	"fmt"
	"strings"
)

// Describe returns one line that says what a datagram holds, for transcripts
// and debugging. It does not check the signature.
func Describe(datagram []byte) string {
	v, ok := openEnvelope(datagram)
	if !ok {
		return fmt.Sprintf("malformed, %d bytes", len(datagram))
	}
	m := newMessage(v.kind())
	if m == nil {
		return fmt.Sprintf("kind %d from %.6s", v.kind(), v.sender())
	}
	if !decode(v.body(), m) {
		return fmt.Sprintf("malformed kind %d from %.6s", v.kind(), v.sender())
	}
	name, detail := describe(v, m)
	return strings.TrimSpace(fmt.Sprintf("%s from %.6s %s", name, v.sender(), detail))
}

func describe(v envelope, m message) (name, detail string) {
	switch m := m.(type) {
	case *aliveMsg:
		if m.record == (Hash{}) {
			return "alive", fmt.Sprintf("%q", m.name)
		}
		return "alive", fmt.Sprintf("%q holds #%d %.6s", m.name, m.counter, m.record)
	case *pollMsg:
		return "poll", fmt.Sprintf("%.6s %q on #%d", pollID(v.key(), v.body()), m.label, m.base)
	case *responseMsg:
		return "response", fmt.Sprintf("to %.6s: %s %s", m.poll, m.vote, m.failure)
	case *stateMsg:
		return "state", fmt.Sprintf("#%d %.6s after %.6s", m.counter, m.result, m.base)
	case *remindMsg:
		return "remind", fmt.Sprintf("%d answers, %d ms left", len(m.receipts)/receiptSize, m.left)
	case *closeMsg:
		return "close", fmt.Sprintf("%.6s: %s", m.poll, m.reason)
	case *probeMsg:
		return "probe", fmt.Sprintf("for %d, first %.6q", len(m.ids)/idLength, m.ids)
	case *rollMsg:
		return "roll", ""
	case *fetchMsg:
		if m.blob != (Hash{}) {
			return "fetch", fmt.Sprintf("blob %.6s of %.6s", m.blob, m.holder)
		}
		return "fetch", fmt.Sprintf("after %.6s of %.6s", m.after, m.holder)
	case *recapMsg:
		return "recap", fmt.Sprintf("%d decisions", len(m.decisions))
	case *chunkMsg:
		return "chunk", fmt.Sprintf("%d/%d of %.6s", m.index+1, m.count, m.blob)
	case *textMsg:
		return "text", fmt.Sprintf("%q, %d bytes", m.topic, len(m.body))
	case *receiptMsg:
		return "receipt", fmt.Sprintf("to %.6s", m.to)
	}
	return "bye", ""
}
