package library

import (
	"testing"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

// BenchmarkLoad is one copy of the default policy, with its code already
// compiled. A member has two.
func BenchmarkLoad(b *testing.B) {
	_, bundle, err := Pack(Default, nil)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if _, err := policy.Load(bundle, agreement.IDOf([]byte{byte(i), byte(i >> 8), byte(i >> 16)})); err != nil {
			b.Fatal(err)
		}
	}
}
