it('has the globals', () => expect(jest.isMockFunction(jest.fn())).toBe(true))
