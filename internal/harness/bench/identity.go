//go:build linux

package main

import (
	"crypto/aes"
	"encoding/binary"
	"encoding/hex"
	"math/big"
	"strings"

	"github.com/smsq-io/smsq/internal/harness/rig"
)

// Ids and recipients that count up would flatter the log's compression and the index.
// These look random, are the same in each run, and lead back to the message's number
// without a table.

// idCipher's key is the seed, and has a length that AES takes.
var idCipher, _ = aes.NewCipher([]byte("smsq's benchmark"))

// idOf returns 32 hexadecimal digits.
func idOf(n int) string {
	var block [aes.BlockSize]byte
	binary.BigEndian.PutUint64(block[8:], uint64(n))
	idCipher.Encrypt(block[:], block[:])
	return hex.EncodeToString(block[:])
}

// numberOfID undoes idOf, or returns -1.
func numberOfID(id string) int {
	block, err := hex.DecodeString(id)
	if err != nil || len(block) != aes.BlockSize {
		return -1
	}
	idCipher.Decrypt(block, block)
	if binary.BigEndian.Uint64(block) != 0 {
		return -1
	}
	return int(binary.BigEndian.Uint64(block[8:]))
}

// stride shares no factor with rig.MaxJobs, so its multiples reach each recipient once.
const stride = 12_348_319

var strideBack = new(big.Int).ModInverse(big.NewInt(stride), big.NewInt(rig.MaxJobs)).Int64()

func recipientOf(n int) string { return rig.Job(int(int64(n)*stride%rig.MaxJobs), "").To }

// numberOfRecipient undoes recipientOf, or returns -1.
func numberOfRecipient(to string) int {
	place := rig.JobOf(strings.TrimPrefix(to, "+"))
	if place < 0 {
		return -1
	}
	return int(int64(place) * strideBack % rig.MaxJobs)
}
