package agreement

import (
	"fmt"
	"strings"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// Describe returns one line that says what a datagram holds, for transcripts
// and debugging. It does not check the signature.
func Describe(datagram []byte) string {
	v, ok := wire.Open(datagram)
	if !ok {
		return fmt.Sprintf("malformed, %d bytes", len(datagram))
	}
	m := wire.New(v.Kind())
	if m == nil {
		return fmt.Sprintf("kind %d from %.6s", v.Kind(), senderOf(v))
	}
	if !wire.Decode(v.Body(), m) {
		return fmt.Sprintf("malformed kind %d from %.6s", v.Kind(), senderOf(v))
	}
	name, detail := describe(v, m)
	return strings.TrimSpace(fmt.Sprintf("%s from %.6s %s", name, senderOf(v), detail))
}

func describe(v wire.Envelope, m wire.Message) (name, detail string) {
	switch m := m.(type) {
	case *wire.Alive:
		if m.Record == (Hash{}) {
			return "alive", fmt.Sprintf("%q", m.Name)
		}
		return "alive", fmt.Sprintf("%q holds #%d %.6s", m.Name, m.Counter, Hash(m.Record))
	case *wire.Poll:
		return "poll", fmt.Sprintf("%.6s %q on #%d", pollID(v.Key(), v.Body()), m.Label, m.Base)
	case *wire.Response:
		var failure Reason
		if m.Failure != "" {
			failure = failureIn(m.Failure)
		}
		return "response", fmt.Sprintf("to %.6s: %s %s", Hash(m.Poll), Vote(m.Vote), failure)
	case *wire.State:
		return "state", fmt.Sprintf("#%d %.6s after %.6s", m.Counter, Hash(m.Result), Hash(m.Base))
	case *wire.Remind:
		return "remind", fmt.Sprintf("%d answers, %d ms left", len(m.Receipts)/count.ReceiptSize, m.Left)
	case *wire.Close:
		return "close", fmt.Sprintf("%.6s: %s", Hash(m.Poll), failureIn(m.Reason))
	case *wire.Probe:
		return "probe", fmt.Sprintf("for %d, first %.6q", len(m.IDs)/wire.IDLength, m.IDs)
	case *wire.Roll:
		return "roll", ""
	case *wire.Fetch:
		if m.Blob != (Hash{}) {
			return "fetch", fmt.Sprintf("blob %.6s of %.6s", Hash(m.Blob), m.Holder)
		}
		return "fetch", fmt.Sprintf("after %.6s of %.6s", Hash(m.After), m.Holder)
	case *wire.Recap:
		return "recap", fmt.Sprintf("%d messages", len(m.Messages))
	case *wire.Chunk:
		return "chunk", fmt.Sprintf("%d/%d of %.6s", m.Index+1, m.Count, Hash(m.Blob))
	case *wire.Text:
		return "text", fmt.Sprintf("%q, %d bytes", m.Topic, len(m.Body))
	case *wire.Welcome:
		return "welcome", fmt.Sprintf("to %d", len(m.Sittings)/8)
	case *wire.Receipt:
		return "receipt", fmt.Sprintf("to %.6s", m.To)
	}
	return "bye", ""
}
