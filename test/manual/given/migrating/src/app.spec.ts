/// <reference types="staf/globals" />
it('has NODE_ENV', () => expect(process.env.NODE_ENV).toBeDefined())
