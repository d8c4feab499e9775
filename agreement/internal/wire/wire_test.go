package wire

import (
	"crypto/ed25519"
	"reflect"
	"strings"
	"testing"
)

func TestValueHasOneWireForm(t *testing.T) {
	deep := "b\x01"
	for range MaxDepth + 1 {
		deep = string(AppendItem([]byte("l"), deep))
	}
	for name, enc := range map[string]string{
		"minus zero":      "n\x80\x00\x00\x00\x00\x00\x00\x00",
		"not a number":    "n\x7f\xf8\x00\x00\x00\x00\x00\x01",
		"short number":    "n\x01",
		"third boolean":   "b\x02",
		"unsorted map":    "m\x01b\x01s\x01a\x01s",
		"repeated name":   "m\x01a\x01s\x01a\x01s",
		"nil in a list":   "l\x00",
		"padded size":     "l\x81\x00s",
		"padded name":     "m\x81\x00a\x01s",
		"name alone":      "m\x01a",
		"nil in a map":    "m\x01a\x00",
		"two empty names": "m\x00\x01s\x00\x01s",
		"item cut short":  "l\x05s",
		"unknown kind":    "x",
		"nested too deep": deep,
	} {
		if WellFormed(enc, MaxDepth) {
			t.Errorf("%s is accepted", name)
		}
	}
}

var someID = IDOf(make([]byte, ed25519.PublicKeySize))

// samples have every field set.
var samples = []Message{
	&Alive{Name: "ann", Info: "i", Personal: "m\x01a\x01s", Tickets: "m\x01b\x01s", Counter: 9, Record: Hash{1}, Size: 300, Lagging: true, Charter: Hash{2}, Stance: Yields},
	&Bye{},
	&Poll{Label: "l", Args: "m\x01a\x01s", Base: 1, Nonce: 1 << 63, Voter: someID, Name: "ann", Roll: Hash{1}, Charter: Hash{2}},
	&Response{Poll: Hash{1}, Vote: 3, Failure: "f", Name: "ann"},
	&State{Base: Hash{1}, Result: Hash{2}, Counter: 3, SignedPoll: []byte{4}, Proposal: []byte{5}, Votes: [][]byte{{6}, {7}}, Silent: 8, Charter: Hash{9}, Failure: "f"},
	&Remind{Poll: []byte{1}, Left: 2, Slice: 3, Slices: 4, Salt: 5, Receipts: []byte{6, 7}},
	&Close{Poll: Hash{1}, Reason: "r", Tally: Tally{1, 2, 3, 4}},
	&Probe{IDs: []byte(strings.Repeat(someID, MaxProbed))},
	&Roll{Nonce: 1, From: 2},
	&Fetch{Holder: someID, Item: Item{After: Hash{1}, Blob: Hash{2}}},
	&Recap{Messages: [][]byte{{1}, {2}}},
	&Chunk{Blob: Hash{1}, Index: MaxChunks - 1, Count: MaxChunks, Content: BlobRecap, Data: make([]byte, ChunkSize)},
	&Text{To: someID, ID: 1, Topic: "t", Body: []byte{2}},
	&Receipt{To: someID, ID: 1},
	&Welcome{Sittings: make([]byte, 16)},
}

func TestMessagesSurviveTheirEnvelopes(t *testing.T) {
	public, private, _ := ed25519.GenerateKey(nil)
	sender := Sender{Version: 2, Sitting: 1 << 63, Session: Session{7}, Key: public, Sign: func(m []byte) []byte { return ed25519.Sign(private, m) }}
	for i, sent := range samples {
		v, ok := Open(sender.Wrap(sent))
		if !ok || len(v) > MaxDatagram || !sender.Owns(v) || v.Sitting() != sender.Sitting || v.Sequence() != uint64(i+1) || !ed25519.Verify(v.Key(), v.Signed(), v.Signature()) {
			t.Fatalf("%T has a bad envelope of %d bytes", sent, len(v))
		}
		if got := New(v.Kind()); !Decode(v.Body(), got) || !reflect.DeepEqual(got, sent) {
			t.Errorf("%+v came back as %+v", sent, got)
		}
	}
}

func TestMessagesBeyondTheLimitsAreRefused(t *testing.T) {
	for _, m := range []Message{
		&Alive{Name: strings.Repeat("n", MaxName+1)},
		&Alive{Size: MaxGroup + 1},
		&Alive{Personal: "snot a map"},
		&Poll{Voter: "ann"},
		&Poll{Base: MaxCounter + 1},
		&Response{Vote: maxVote + 1},
		&Remind{Slice: 1, Slices: 1},
		&Close{Poll: Hash{1}},
		&Probe{IDs: []byte("short")},
		&Chunk{Count: 1},
	} {
		if Decode(Encode(nil, m), New(m.Kind())) {
			t.Errorf("%+v is accepted", m)
		}
	}
}

func FuzzMessage(f *testing.F) {
	for _, m := range samples {
		f.Add(byte(m.Kind()), Encode(nil, m))
	}
	f.Fuzz(func(t *testing.T, k byte, body []byte) {
		if m := New(Kind(k)); m != nil && Decode(body, m) {
			if again := New(Kind(k)); !Decode(Encode(nil, m), again) || !reflect.DeepEqual(m, again) {
				t.Errorf("%+v was written back as %+v", m, again)
			}
		}
	})
}
