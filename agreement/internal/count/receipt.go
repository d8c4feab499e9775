package count

import (
	"bytes"
	"maps"
	"slices"

	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// ReceiptSize is the bytes that a reminder takes for each response.
	ReceiptSize = 2
	// receiptsPerSlice keeps a reminder within one datagram.
	receiptsPerSlice = 200
)

// Receipts returns a receipt for each response in b, in as many slices as there
// must be reminders. With a new salt each round, a chance match does not last.
func (b *Box[ID]) Receipts(salt uint64) [][]byte {
	receipts := make([][]byte, 1+len(b.votes)/receiptsPerSlice)
	for _, voter := range slices.Sorted(maps.Keys(b.votes)) {
		slice := sliceOf(salt, string(voter), len(receipts))
		receipts[slice] = append(receipts[slice], receipt(salt, string(voter), b.votes[voter].Answer)...)
	}
	return receipts
}

// Lacks reports whether a reminder shows that its sender does not have this answer.
func Lacks[ID ~string](m *wire.Remind, voter ID, answer Answer) bool {
	if sliceOf(m.Salt, string(voter), m.Slices) != m.Slice {
		return false
	}
	want := receipt(m.Salt, string(voter), answer)
	for got := range slices.Chunk(m.Receipts, ReceiptSize) {
		if bytes.Equal(got, want) {
			return false
		}
	}
	return true
}

func sliceOf(salt uint64, voter string, of int) int {
	return int(wire.Mix(salt, voter, 0) % uint64(of))
}

func receipt(salt uint64, voter string, answer Answer) []byte {
	n := wire.Mix(salt, voter, 1+byte(answer))
	return []byte{byte(n >> 8), byte(n)}
}
