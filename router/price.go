package router

import "github.com/govalues/decimal"

// Price returns what the account charges for one part to a number, and false if it has
// no price for that.
func (a *Account) Price(number string) (decimal.Decimal, bool) { return a.Config.Prices.Of(number) }

// Cost is Price for a message of so many parts.
func (a *Account) Cost(number string, parts int) (decimal.Decimal, bool) {
	price, ok := a.Price(number)
	cost, err := price.Mul(decimal.MustNew(int64(parts), 0))
	return cost.Trim(0), ok && err == nil
}
